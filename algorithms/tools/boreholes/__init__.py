"""From boreholes to the layers between them."""
