description: Control card, generation 1
base: control-g2v2
version: g1
