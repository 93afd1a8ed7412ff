/** Turns V8's compile cache on. It is a module of its own, so that it runs before the command's other imports load. */
import { useCompileCache } from '../files/compile-cache';

useCompileCache();
