"""What the CNMC's requests share: draft, answer, incident, cancellation, activation; filing one or many."""
