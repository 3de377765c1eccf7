"""How the admin is arranged and worded. Every layer's `admin.py` uses it, so it imports none of them."""
