description: Fresh from the issuer, with every record at its default
base: driver
card: {valid_from: now}
history: {days: 0}
