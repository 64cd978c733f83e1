description: The ATR of an Italian card
base: driver-g1
atr: 3B BB 18 00 C0 3E 31 FE 65 47 26 44 20 54 53 4D 20 31 2E 30 B7
