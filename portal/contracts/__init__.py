"""The dated record of each contract. docs/contracts.md gives its rules."""
