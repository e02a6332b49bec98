"""The form. `form` joins its steps, `counts` and `question`, and makes the page. `server` serves it."""
