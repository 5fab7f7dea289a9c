"""rt_hpss as a plugin for other hosts: libraries built with the package, and the bundles around them."""
