"""The user's Python as an object of study: its statements, what they use, and what each of them gave."""
