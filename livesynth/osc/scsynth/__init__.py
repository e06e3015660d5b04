"""scsynth's protocol, for SuperCollider's clients."""
