"""Finding frames and the carrier by the pilots that the payloads chose."""
