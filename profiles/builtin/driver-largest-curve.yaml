description: Keys and certificates on NIST P-521, with AES-256
base: driver
curve: secp521r1
