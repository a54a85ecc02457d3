"""Any format that is not ours. Its own encoder makes the cases, from data that is chosen here."""
