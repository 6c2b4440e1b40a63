"""One run, split over Dask workers. Each worker holds a `Part` of the sites, and the `Hub` holds what they share."""
