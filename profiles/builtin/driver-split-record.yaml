description: The end of the activity buffer cuts the newest day's date in two
base: driver
history: {split_record: yes}
