description: The buffer of controls has wrapped
base: control
history: {days: 220, busy: yes}
