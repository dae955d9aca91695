"""What differs for a decoder: its coded data, its requests, and the values that it gives back."""
