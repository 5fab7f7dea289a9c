"""The browser console. Its routes and messages are internal, and may change in any release."""
