// A program that accepts every instruction and changes nothing. Local chains have it at Lighthouse's address.
extern void sol_log_(const char *text, unsigned long length);

unsigned long entrypoint(void) {
  static const char note[] = "This stand-in checks nothing.";
  sol_log_(note, sizeof(note) - 1);
  return 0;
}
