/** How the command speaks to the processes that descend from it. */

/** Which Grunt to be. */
export const GRUNT_VARIABLE = 'GRUNT_SIMPLEBUILD_GRUNT';
/** The tasks that the user has typed for a watch. */
export const TYPED_VARIABLE = 'GRUNT_SIMPLEBUILD_TYPED';
/** Stands for `--watch` where grunt-cli starts Node again. It would hand that flag to Node. */
export const WATCH_VARIABLE = 'GRUNT_SIMPLEBUILD_WATCH';
/** The files after `--affected.only`, in case grunt-cli starts Node again with the other arguments. */
export const ONLY_VARIABLE = 'GRUNT_SIMPLEBUILD_ONLY';
