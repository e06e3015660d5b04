"""The user's files and editor: watching, sending and saving."""
