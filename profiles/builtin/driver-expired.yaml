description: Expired, with its certificates, two months ago
base: driver
card: {expires: now-2m}
