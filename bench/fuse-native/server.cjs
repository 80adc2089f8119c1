// The benchmark's files, served by fuse-native on Node.

const process = require("node:process");
const Fuse = require("fuse-native");

const EVENT = 4096;
const ring = new Uint8Array(510 * EVENT).fill(1);
const time = new Date();

const fuse = new Fuse(process.argv[2], {
  getattr(path, done) {
    const isFile = /\/(enable|link|data|event)$/.test(path);
    if (!isFile && !/(^\/|\.0|fwlog|modules|sim)$/.test(path)) return done(Fuse.ENOENT);
    done(0, {
      mode: isFile ? 0o100600 : 0o40755,
      size: 0,
      nlink: 1,
      uid: 0,
      gid: 0,
      mtime: time,
      atime: time,
      ctime: time,
    });
  },
  open: (_path, _flags, done) => done(0, 1),
  truncate: (_path, _size, done) => done(0),
  write: (_path, _fd, _buffer, length, _position, done) => done(length),
  read(path, _fd, buffer, length, position, done) {
    if (!path.endsWith("/data")) return done(position ? 0 : buffer.write("0\n"));
    const part = ring.subarray(position, position + Math.floor((length - 1) / EVENT) * EVENT);
    buffer.set(part);
    done(part.length);
  },
});
// It has no option for direct I/O, without which a file of size 0 is never read.
fuse._fuseOptions = () => "-odirect_io,entry_timeout=10,attr_timeout=10";
fuse.mount((error) => error && process.exit(1));
