description: The ATR of a French card, which offers only the default rate
base: driver-g1
atr: 3B 97 11 C0 FF B1 FE 35 1F 83 A5 05 01 01 02 A3 01 5F
