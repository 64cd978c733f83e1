description: The buffer of activities has wrapped
base: company
history: {days: 200, busy: yes}
