"""How the owner of a session and the clients that are attached to it find each other and talk."""
