description: Every cyclic buffer has wrapped
base: workshop
history: {days: 300, busy: yes}
