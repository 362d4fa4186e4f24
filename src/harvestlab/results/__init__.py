"""Result tables: writing them, reading them and looking numbers up in them."""
