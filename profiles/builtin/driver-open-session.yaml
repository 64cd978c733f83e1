description: Pulled out yesterday before its session was closed
base: driver
history: {open_session: yes}
