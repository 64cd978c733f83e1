description: Control card, generation 2 version 1
base: control-g2v2
version: g2v1
