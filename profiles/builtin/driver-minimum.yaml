description: The least capacity of each file, which only version 1 allows
base: driver-g2v1
capacity: min
