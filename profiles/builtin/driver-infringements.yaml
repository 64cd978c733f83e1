description: Every fourth shift breaks the driving and rest times
base: driver
history: {infringements: yes}
