"""What is known of each supply point's contract."""
