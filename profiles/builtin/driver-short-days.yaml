description: More than 366 daily records
base: driver
history: {days: 500, short_days: yes}
