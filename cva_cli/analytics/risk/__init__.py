"""How CVA moves: sensitivities, stress and what-if."""
