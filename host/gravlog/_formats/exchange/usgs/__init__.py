"""The USGS's cards, data sheets and field files."""
