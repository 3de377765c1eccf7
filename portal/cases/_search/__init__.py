"""The search by phone, e-mail, address, invoice and part of an identifier."""
