"""Result tables as files, the folder that holds them, and what is made from a folder."""
