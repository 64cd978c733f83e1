description: Every cyclic buffer has wrapped
base: driver
history: {days: 640, busy: yes}
