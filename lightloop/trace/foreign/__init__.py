"""Tables of BER or Q from other systems: reading them, and what they show."""
