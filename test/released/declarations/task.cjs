exports.inCommonJs = (_, run) => (!run.id || (run.attempt && run.params) ? 1 : 2);
