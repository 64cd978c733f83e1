description: Workshop card, generation 2 version 1
base: workshop-g2v2
version: g2v1
