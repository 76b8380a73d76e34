//! The attributes of the raddle model checker.
