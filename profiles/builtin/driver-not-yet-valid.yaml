description: Valid only from next month
base: driver
card: {valid_from: now+1m}
