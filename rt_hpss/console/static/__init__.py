"""The page's HTML, CSS and JavaScript, which are served with no build step."""
