"""The front door for programs: JSON over HTTP, webhooks and metrics."""
