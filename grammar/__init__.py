"""The Lark grammars of decks and expressions."""
