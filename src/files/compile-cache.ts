import Module from 'node:module';

/**
 * From Node 22 on, this spares compiling the same modules in each process and worker. Rollup's terser plugin starts a
 * worker for each file, and each must load the taps. It would blur a measure of coverage.
 */
export function useCompileCache(): void {
  if (!process.env.NODE_V8_COVERAGE) (Module as { enableCompileCache?(): void }).enableCompileCache?.();
}
