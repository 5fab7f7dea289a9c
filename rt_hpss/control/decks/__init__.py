"""What a DJ does with decks: loading, cueing, looping and keeping them in time."""
