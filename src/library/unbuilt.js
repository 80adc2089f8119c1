/** What Node finds in a checkout or a git install, where the library has not been built. */

export let IcefsError, buildFirmware, createCards, decodeLog, mount;

throw new Error(
  'this copy of icefs has no built library: run "npm pack" in a checkout, and install its tarball',
);
