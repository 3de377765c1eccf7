"""The routes under /api/v1/. A view's docstrings are its description in the OpenAPI document."""
